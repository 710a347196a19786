"""Who may use the dashboard. A policy recognises people, and the guard applies it to every request."""
