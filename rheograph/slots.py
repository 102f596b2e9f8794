from common import slots

slots.link("account", "Change password", "account_change_password", 10)
slots.link("account", "API documentation", "api-docs", 80)
