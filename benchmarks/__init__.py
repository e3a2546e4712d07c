"""Commands that print the tables of docs/benchmarks.md: `python -m benchmarks.NAME`.

Four modules are no commands. answers.py and corpus.py write and cache the texts of a chat model and of GPT-2,
batching.py speeds that up, and report.py has the options, intervals and plots.
"""
