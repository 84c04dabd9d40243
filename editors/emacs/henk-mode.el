;;; henk-mode.el --- Edit henk with Eglot  -*- lexical-binding: t -*-

;;; Commentary:
;; For Emacs 29 and later.  Load this file from init.el.  For a core term, M-x henk-mode.

;;; Code:

(require 'eglot)

(define-derived-mode henk-mode prog-mode "Henk"
  "A mode for henk's files."
  (setq-local comment-start "-- ")
  (eglot-ensure))

(add-to-list 'auto-mode-alist '("\\.hk\\'" . henk-mode))
(add-to-list 'eglot-server-programs '(henk-mode "henk" "lsp"))

(provide 'henk-mode)
;;; henk-mode.el ends here
