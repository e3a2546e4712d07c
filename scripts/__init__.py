"""Commands that write the package's data files and the README's picture anew: `python -m scripts.NAME`."""
