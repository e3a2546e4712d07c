"""What runs behind the tabs. Nothing here lays anything out.

jobs.py           the queues, and work in a thread of its own. Start here
writing.py        a text being written; detecting.py and uploads.py do the same for a check and for files
lesson_tasks.py   the lessons' uses of a model
fetching.py       tokenizers and models that a request can do without
visitors.py       whose request it is, and the limits for each; sessions.py bounds what is kept of them
cancelling.py     the Stop button
upload_folder.py  where visitors' files lie, and their removal
zero_gpu.py       reserving a GPU on Hugging Face's ZeroGPU
"""
