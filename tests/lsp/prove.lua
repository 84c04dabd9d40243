-- Takes the holes of the open theorem one at a time, by Neovim's own code actions.

local function wait(what, condition)
  assert(vim.wait(120000, condition, 20), "timed out waiting for " .. what)
end

local function text()
  return table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, true), "\n")
end

local function act(hole, title)
  wait("the hole " .. hole, function()
    for _, problem in ipairs(vim.diagnostic.get(0)) do
      local line = vim.api.nvim_buf_get_lines(0, problem.lnum, problem.lnum + 1, false)[1] or ""
      if line:sub(problem.col + 1, problem.end_col) == hole then
        vim.api.nvim_win_set_cursor(0, { problem.lnum + 1, problem.col })
        return true
      end
    end
  end)
  local before = text()
  vim.ui.select = function(choices, _, choose)
    for _, choice in ipairs(choices) do
      if (choice.action or choice[2]).title == title then
        return choose(choice)
      end
    end
  end
  vim.lsp.buf.code_action()
  wait(title, function()
    return text() ~= before
  end)
end

local ok, problem = pcall(function()
  act("?proof", "Split on `xs`")
  act("?nil", "Fill the hole with `refl`")
  act("?cons", "Make a lemma of this goal")
  act("?cons", "Fill the hole by `auto`")
  wait("a finished proof", function()
    return #vim.diagnostic.get(0) == 0
  end)
  vim.cmd("write")
end)
io.stderr:write(ok and "" or problem .. "\n" .. text())
vim.cmd(ok and "quit" or "cquit")
