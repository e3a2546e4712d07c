"""The watermark inside other libraries' token loops.

transformers.py          inside `model.generate`. Start here
continuous_batching.py   a refusal, where transformers would drop the mark
vllm/                    inside a vLLM server
"""
