autocmd BufNewFile,BufRead *.pmk setfiletype proofmark
