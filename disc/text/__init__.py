"""From a string to tokens and contexts."""
