-- Edits files in Neovim with `proofmark lsp` attached, and fails unless the editor shows what it should.
-- It runs in an empty folder. PROOFMARK names the program.

local function write(name, text)
  vim.fn.writefile(vim.split(text, '\n'), name)
end

local function session()
  local client = vim.lsp.start_client({ cmd = { vim.env.PROOFMARK, 'lsp' }, flags = { debounce_text_changes = 0 } })
  local function open(name)
    vim.cmd('hide edit ' .. vim.fn.fnameescape(name))
    vim.lsp.buf_attach_client(0, client)
  end
  local function await(what, is_so)
    assert(vim.wait(120000, is_so, 10), what .. ': ' .. vim.inspect(vim.diagnostic.get()))
  end
  local function go_to(text)
    assert(vim.fn.search([[\V]] .. text, 'cw') > 0, text)
  end
  local function ask(method, parameters)
    local answer = vim.lsp.buf_request_sync(0, 'textDocument/' .. method, parameters or vim.lsp.util.make_position_params(), 120000)
    return assert(answer[client].result, method .. ' has no answer')
  end
  local function colour()
    return vim.fn.synIDattr(vim.fn.synID(vim.fn.line('.'), vim.fn.col('.'), 1), 'name')
  end

  write('côde 1.s', [[
/*@ import integers */
/* 😀é */ /*@ fn larger(x: u64, y: u64) -> u64 ensures result == max(x, y) */
larger:
    bltu a1, a0, 1f
    add  a0, a0, a1
1:  ret]])
  open('côde 1.s')
  await('the bug is shown', function() return #vim.diagnostic.get(0) > 0 end)
  local found = vim.diagnostic.get(0)[1]
  assert(found.message:find('breaks its postcondition'), found.message)
  assert(vim.fn.getline(found.lnum + 1):sub(found.col + 1, found.end_col) == 'result == max(x, y)', vim.inspect(found))

  vim.fn.setline(5, '    mv   a0, a1')
  await('the mended text is proved, though it is not saved', function() return #vim.diagnostic.get(0) == 0 end)

  go_to('mv ')
  local known = ask('hover').contents.value
  assert(known:find('a1 == y') and known:find('x <= y'), known)

  go_to('ensures')
  assert(colour() == 'proofmarkClause', colour())
  go_to('max(')
  vim.lsp.util.jump_to_location(ask('definition'), 'utf-16')
  assert(vim.fn.expand('%:t') == 'integers.pmk' and vim.fn.expand('<cword>') == 'max', vim.fn.expand('%'))
  assert(vim.bo.filetype == 'proofmark')
  go_to('def max')
  assert(colour() == 'proofmarkDeclaration', colour())

  write('f.c', 'int f(int n) {\n    /*@ assert n >= 0 */\n    return n;\n}\n/*@ fn f(n: i32) -> i32 */')
  open('f.c')
  await('the assertion in C is shown', function() return #vim.diagnostic.get(0) > 0 end)
  assert(vim.diagnostic.get(0)[1].lnum == 1)
  go_to('assert')
  assert(colour() == 'proofmarkKeyword', colour())

  write('a.pmk', '// 😀\nconst  a:int=1 // é\n// end')
  open('a.pmk')
  vim.lsp.util.apply_text_edits(ask('formatting', vim.lsp.util.make_formatting_params()), 0, 'utf-16')
  assert(vim.deep_equal(vim.fn.getline(1, '$'), { '// 😀', 'const a: int = 1 // é', '// end' }), vim.inspect(vim.fn.getline(1, '$')))
end

local is_done, cause = xpcall(session, debug.traceback)
io.stdout:write(is_done and 'done' or cause)
vim.cmd(is_done and 'qall!' or 'cquit')
