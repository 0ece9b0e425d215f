"""Foundation models on ONNX Runtime. `chronos2.py` alone knows an architecture."""
