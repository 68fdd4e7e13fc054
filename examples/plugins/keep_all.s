# The host's own filter. Its digest is that of every filter, so this is where the host gets the one to expect.

/*@ implements filter */

    .globl filter
filter:
    li   a0, 1
    ret
