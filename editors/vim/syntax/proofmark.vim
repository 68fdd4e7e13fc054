" Proofmark's language, in .pmk files and in the /*@ */ comments of assembly and C.

if exists('b:current_syntax')
  finish
endif

syntax case match
syntax keyword proofmarkDeclaration abstract const datatype def fn implements import inductive lemma opaque predicate record
syntax keyword proofmarkDeclaration register signature struct syntax tactic type
syntax keyword proofmarkClause always decreases ensures exits ghost gives invariant jumps loop noreturn owns partial
syntax keyword proofmarkClause reads requires stack switches takes uses writes
syntax keyword proofmarkKeyword assert at by calc choose else exists for forall hide if instantiate is let match obtain
syntax keyword proofmarkKeyword old reveal suspend unfold when where with witness
syntax keyword proofmarkKeyword apply assume data fix in return
syntax keyword proofmarkConstant false result true
syntax keyword proofmarkType bool i16 i32 i64 i8 int isize ptr u16 u32 u64 u8 usize

syntax match proofmarkNumber "\<\d\w*"
syntax match proofmarkString /"\%([^"\\]\|\\.\)*"/
syntax match proofmarkString /'\%([^'\\]\|\\x\x\x\|\\.\)'/
syntax match proofmarkComment "//.*" contains=@Spell
syntax region proofmarkComment start="/\*@\@!" end="\*/" contains=@Spell

highlight default link proofmarkDeclaration Structure
highlight default link proofmarkClause Statement
highlight default link proofmarkKeyword Keyword
highlight default link proofmarkConstant Constant
highlight default link proofmarkType Type
highlight default link proofmarkNumber Number
highlight default link proofmarkString String
highlight default link proofmarkComment Comment

let b:current_syntax = 'proofmark'
