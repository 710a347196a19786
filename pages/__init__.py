"""Streamlit pages. `_shell.py` runs first, and chooses among them."""
