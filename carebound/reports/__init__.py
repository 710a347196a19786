"""An answer in words, tables and files to take away."""
