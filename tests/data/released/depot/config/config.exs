import Config

config :depot, restarts: 10, extras: [Depot.Audit]
