"""The watermark inside vLLM, which finds it by two entry points. docs/vllm.md is the operator's guide.

vLLM loads them wherever this package is installed, so without a key nothing here may fail or change a text.
"""

import logging

# Under vLLM's name, it gets vLLM's handlers and level.
log = logging.getLogger("vllm.disc")
