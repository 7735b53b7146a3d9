"""Changes of variable for Stan, guided by a crude look at the data.

Each is exact whatever the look gets wrong: a poor guess costs speed and nothing else.
"""
