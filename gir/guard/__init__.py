"""Calling the user's code, and surviving its exceptions, hangs and crashes.

There is one mechanism. Every call goes through `guarded_call.py`, which writes its start and its
input in a crash record (`crash_record.py`). Whoever has the power to end that call reads the record
with an `OverrunTimer`: a thread of the same process (`time_limit.py`), or the parent of a worker or
of a command. The call then ends in an `Interruption` that names its input.
"""
