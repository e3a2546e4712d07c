"""Loading and running a language model.

token_loop.py    writes a text, with sampling.py, reasoning.py and detokenizer.py. Start here
forecasting.py   the model's pass over a text that is being read
presets.py       the default models, and each one's settings
loading.py       from a name to a model, with published.py and memory.py
engine.py        what runs a model: torch_engine.py, or onnx/ with batching.py
"""
