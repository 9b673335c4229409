"""The built-in schemes: one package a paper, plus the anchors. Each registers by entry point."""
