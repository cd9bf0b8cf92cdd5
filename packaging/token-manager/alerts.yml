# Example Prometheus alerts for Token Manager. They expect a scrape job named token-manager.
groups:
  - name: token-manager
    rules:
      - alert: TokenManagerDown
        expr: up{job="token-manager"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The daemon on {{ $labels.instance }} does not answer, so no token is renewed"
          remedy: "journalctl -u token-manager -e"

      - alert: TokenManagerRestarting
        expr: changes(tokenmanager_start_time_seconds[30m]) > 3
        labels: { severity: warning }
        annotations:
          summary: "The daemon on {{ $labels.instance }} keeps restarting"
          remedy: "journalctl -u token-manager -e"

      - alert: TokenManagerRenewalStalled
        expr: tokenmanager_renewal_sweep_age_seconds > 20
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The daemon on {{ $labels.instance }} has stopped renewing tokens"
          remedy: "systemctl restart token-manager"

      - alert: TokenManagerStoreFailing
        expr: tokenmanager_store_writable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The store on {{ $labels.instance }} cannot be written. Do not stop the daemon, which keeps unsaved tokens"
          remedy: "tokenctl doctor"

      - alert: TokenManagerClientRejected
        expr: tokenmanager_provider_failing{cause="client_rejected"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.provider }} rejects our client, so nobody gets a token from it"
          remedy: "tokenctl doctor"

      - alert: TokenManagerIssuerOutage
        expr: tokenmanager_provider_failing{cause="outage"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Calls to {{ $labels.provider }} have been failing for 10 minutes"
          remedy: "tokenctl doctor"

      - alert: TokenManagerIssuerBacklog
        expr: tokenmanager_issuer_calls_pending{state="waiting"} > 100
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Calls to {{ $labels.provider }} are queueing up"
          remedy: "raise max_concurrency for the provider, if its issuer can take it"

      - alert: TokenManagerRotationLost
        expr: increase(tokenmanager_interrupted_refreshes_total{outcome="lost"}[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A login at {{ $labels.provider }} lapsed because the answer to a refresh never arrived"
          remedy: "tokenctl audit --action lapse --since 1h"

      - alert: TokenManagerBridgeDown
        expr: tokenmanager_bridge_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The bridge of the scheduler {{ $labels.scheduler }} is down, so its jobs get no new tokens"
          remedy: "tokenctl doctor"

      - alert: TokenManagerLoginsInClear
        expr: tokenmanager_bridge_logins_in_clear > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} logins were not imported, and lie unencrypted in the scheduler's files"
          remedy: "tokenctl status"

      - alert: TokenManagerLoginsLapsedTogether
        expr: tokenmanager_provider_lapsed_together > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The logins of {{ $value }} owners at {{ $labels.provider }} lapsed in a row, so its issuer is likely at fault"
          remedy: "tokenctl status"

      - alert: TokenManagerJobsAtRisk
        expr: tokenmanager_jobs_at_risk > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} running jobs cannot get their tokens, and will be held"
          remedy: "tokenctl status"

      - alert: TokenManagerJobsHeld
        expr: tokenmanager_jobs{state="held"} > 0
        for: 12h
        labels: { severity: info }
        annotations:
          summary: "Jobs have been held for 12 hours, {{ $value }} of them now"
          remedy: "tokenctl status --state held"
