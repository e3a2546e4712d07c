"""The watermark inside vLLM, which finds it by two entry points. docs/vllm.md is the operator's guide.

processor.py   the entry point that picks tokens, with the tensor work in logits.py. Start here
front_end.py   the entry point that turns requests away, for the reasons in refusals.py
marking.py     what the operator and a request ask for
requests.py    the answers in progress; runners.py tells which one a row is

vLLM loads both wherever this package is installed, so without a key nothing here may fail or change a text.
"""

import logging

# Under vLLM's name, it gets vLLM's handlers and level.
log = logging.getLogger("vllm.disc")
