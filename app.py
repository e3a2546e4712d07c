"""The entry point for Hugging Face Spaces and `python app.py`."""

from disc import environment
from disc.web import serve

if __name__ == "__main__":
    serve(key=environment.key())
