"""The watermark inside other libraries' token loops."""
