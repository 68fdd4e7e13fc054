" Adds /*@ */ comments to the syntax of assembly or C. Doxygen's /*@{*/ and marks such as /*@null@*/ stay comments.

let s:outer = get(b:, 'current_syntax', '')
unlet! b:current_syntax
syntax include @proofmark syntax/proofmark.vim
let b:current_syntax = s:outer

syntax region proofmarkContract matchgroup=Comment start="/\*@\%(\s*[{}]\s*\*/\|\S*@\*/\)\@!" end="\*/"
      \ keepend contains=@proofmark
