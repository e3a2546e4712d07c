"""From a string to tokens and contexts. Nothing here knows the key.

views.py        a pasted text as tokens, in each form that it may have had. Start here
cleaning.py     undoes what copying does; repairs/ undoes hidden changes
contexts.py     the last few tokens, which seed the next one
vocabulary.py   the tokenizer, from its files or through pretrained.py
prompt.py       what a model is asked; forecast.py holds what it expected at each token
starts.py       where a model's words may begin; sentences.py says where they may end
"""
