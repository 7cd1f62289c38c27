"""How a side plays: policies, tables, plans and bots."""
