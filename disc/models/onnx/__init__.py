"""The fast CPU engine: a model converted to 8-bit weights, and run by ONNX Runtime.

engine.py       many texts at once, through network.py, kv_cache.py and its pages.py. Start here
starts.py       the start that prompts share; huge_pages.py speeds up reading the weights
loader.py       from a name to this engine; store.py caches the converted models
conversion.py   converts a model by llama.py, graph.py and quantising.py, and checks it on passages.py
"""

import os

# ONNX Runtime reports to its maker unless this is set before its first import. Only this package imports it.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
