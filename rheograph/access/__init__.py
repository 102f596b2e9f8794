"""Getting in: sign-in and its guards, users, invitations and API tokens."""
