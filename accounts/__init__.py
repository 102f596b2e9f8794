"""Users, their API tokens, and the names of what they may be allowed to do."""
