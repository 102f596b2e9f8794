"""Bearer secrets, of which only a hash is kept."""

import hashlib
import secrets


def new_secret(prefix: str) -> str:
    """The prefix lets a secret scanner, or a person, tell what it opens."""
    return f"{prefix}_{secrets.token_hex(32)}"


def hash_secret(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
