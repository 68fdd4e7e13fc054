// A set of numbers as a binary search tree, for RV64 and RV32. It links to any provider of the allocator's interface.
//
// Each function gets the address of the pointer to the root. All memory is accounted for, so none of them leaks.

#include <stdbool.h>

#include "../../runtime/malloc.h"

struct node {
    long key;
    struct node *left, *right;
};

/*@
import integers

struct node { key: isize, left: ptr, right: ptr }

datatype shape { Leaf, Fork(left: shape, key: int, right: shape) }

def has(t: shape, x: int) -> bool
  decreases t
{ match t { Leaf => false, Fork(left, key, right) => x == key || has(left, x) || has(right, x) } }

def height(t: shape) -> int
  decreases t
{ match t { Leaf => 0, Fork(left, _, right) => 1 + max(0, max(height(left), height(right))) } }

// The nodes below `p`, in order, each with the right to free it.
predicate nodes(p: ptr) -> shape {
  if p == 0 { Leaf }
  else {
    owns n: node at p
    owns block(p, 3 * XLEN / 8)
    owns left: nodes(n.left)
    owns right: nodes(n.right)
    requires forall x :: has(left, x) ==> x < n.key
    requires forall x :: has(right, x) ==> x > n.key
    Fork(left, n.key, right)
  }
}

predicate tree(root: ptr) -> shape {
  owns p: ptr at root
  owns t: nodes(p)
  t
}

fn tree_has(root: ptr, key: isize) -> bool
  writes t: tree(root)
  stack 64 * (height(t) + 1)
  decreases t
  ensures t == old(t) && (result <==> has(t, key))
*/
bool tree_has(struct node **root, long key) {
    struct node *n = *root;
    if (!n)
        return false;
    return key == n->key || tree_has(key < n->key ? &n->left : &n->right, key);
}

/*@
// Fails, and changes nothing, only if the key is new and the allocator has no block for it.
fn tree_insert(root: ptr, key: isize) -> bool
  writes t: tree(root)
  writes heap()
  stack 64 * (height(t) + 2)
  decreases t
  ensures result ==> forall x :: has(t, x) <==> has(old(t), x) || x == key
  ensures !result ==> t == old(t) && !has(t, key)
  ensures height(t) <= height(old(t)) + 1
*/
bool tree_insert(struct node **root, long key) {
    struct node *n = *root;
    if (n) {
        if (key < n->key)
            return tree_insert(&n->left, key);
        return key == n->key || tree_insert(&n->right, key);
    }
    n = malloc(sizeof *n);
    if (!n)
        return false;
    n->key = key;
    n->left = n->right = NULL;
    *root = n;
    return true;
}

/*@
fn take_least(root: ptr) -> isize
  writes t: tree(root)
  writes heap()
  requires t != Leaf
  stack 64 * (height(t) + 1)
  decreases t
  ensures has(old(t), result) && forall x :: has(t, x) <==> has(old(t), x) && x != result
  ensures forall x :: has(t, x) ==> result < x
  ensures height(t) <= height(old(t))
*/
static long take_least(struct node **root) {
    struct node *n = *root;
    if (n->left)
        return take_least(&n->left);
    long key = n->key;
    *root = n->right;
    free(n);
    return key;
}

/*@
fn tree_delete(root: ptr, key: isize)
  writes t: tree(root)
  writes heap()
  stack 64 * (height(t) + 1)
  decreases t
  ensures forall x :: has(t, x) <==> has(old(t), x) && x != key
  ensures height(t) <= height(old(t))
*/
void tree_delete(struct node **root, long key) {
    struct node *n = *root;
    if (!n)
        return;
    if (key < n->key) {
        tree_delete(&n->left, key);
    } else if (key > n->key) {
        tree_delete(&n->right, key);
    } else if (n->right) {
        n->key = take_least(&n->right);
    } else {
        *root = n->left;
        free(n);
    }
}

/*@
fn tree_clear(root: ptr)
  writes t: tree(root)
  writes heap()
  stack 64 * (height(t) + 1)
  decreases t
  ensures t == Leaf
*/
void tree_clear(struct node **root) {
    struct node *n = *root;
    if (!n)
        return;
    tree_clear(&n->left);
    tree_clear(&n->right);
    *root = NULL;
    free(n);
}

/*@
// A client, with a root on its stack. Says whether `b` outlives the deletion of `a`, or returns -1 if memory runs out.
fn outlives(a: isize, b: isize) -> i32
  writes heap()
  stack 320
  ensures result == -1 || result == if a == b { 0 } else { 1 }
*/
int outlives(long a, long b) {
    struct node *root = NULL;
    int answer = -1;
    if (tree_insert(&root, a) && tree_insert(&root, b)) {
        tree_delete(&root, a);
        answer = tree_has(&root, b);
    }
    tree_clear(&root);
    return answer;
}
