"""The fast CPU engine: a model converted to 8-bit weights, and run by ONNX Runtime."""

import os

# ONNX Runtime reports to its maker unless this is set before its first import. Only this package imports it.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
