"""What runs behind the tabs. Nothing here lays anything out.

jobs.py           queues for the models, and work in a thread of its own. Start here
writing.py        a text being written; detecting.py and uploads.py do the same for a check and for files
lesson_tasks.py   the lessons' uses of a model
fetching.py       tokenizers and models that a request can do without
cancelling.py     the Stop button
zero_gpu.py       reserving a GPU on Hugging Face's ZeroGPU
"""
