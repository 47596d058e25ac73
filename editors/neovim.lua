vim.filetype.add({ extension = { mpl = "mapple" } })
vim.api.nvim_create_autocmd("FileType", {
  pattern = "mapple",
  callback = function()
    vim.bo.commentstring = "# %s"
    vim.lsp.start({ name = "mapple", cmd = { "mapple", "lsp" } })
  end,
})
