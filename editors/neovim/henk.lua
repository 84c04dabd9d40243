-- For Neovim 0.7 and later. Put it in ~/.config/nvim/plugin/.

local client

vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, { pattern = "*.hk", command = "set filetype=henk" })

-- One server serves every store. For a core term, `:set filetype=henk`.
vim.api.nvim_create_autocmd("FileType", {
  pattern = "henk",
  callback = function()
    vim.bo.commentstring = "-- %s"
    vim.bo.omnifunc = "v:lua.vim.lsp.omnifunc"
    local config = { name = "henk", cmd = { "henk", "lsp" } }
    if vim.lsp.start then
      vim.lsp.start(config)
    else
      client = client or vim.lsp.start_client(config)
      vim.lsp.buf_attach_client(0, client)
    end
  end,
})
