"""One worker process. An event's way through it:

consumer -> intake -> recorder -> (the replans topic) -> planner -> turns -> publisher -> (the plans topic)
                   -> seller, for requests to commit

Each stage gets the store from `StoreRecovery`, which first restores it if Redis has lost anything.
"""
