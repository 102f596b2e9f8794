from common import slots

slots.link("account", "Password", "account_change_password", 10)
slots.link("account", "Second factor", "mfa_index", 20)
slots.link("account", "API tokens", "token-list", 30)
slots.link("account", "API documentation", "api-docs", 40)
slots.link("admin", "Users", "user-list", 10)
slots.link("users", "Add a user", "user-add", 10)
slots.link("members", "Invite someone new", "membership-invite", 20)
