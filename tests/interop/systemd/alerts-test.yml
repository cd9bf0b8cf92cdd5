# For `promtool test rules`: every rule fires on a bad host, and none on a sound one.
rule_files: [../../../packaging/token-manager/alerts.yml]
evaluation_interval: 1m
tests:
  - name: a bad day
    interval: 1m
    input_series:
      - { series: 'up{job="token-manager"}', values: 0x800 }
      - { series: tokenmanager_start_time_seconds, values: 0+60x800 }
      - { series: tokenmanager_renewal_sweep_age_seconds, values: 60x800 }
      - { series: tokenmanager_store_writable, values: 0x800 }
      - { series: 'tokenmanager_provider_failing{cause="outage"}', values: 1x800 }
      - { series: 'tokenmanager_provider_failing{cause="client_rejected"}', values: 1x800 }
      - { series: 'tokenmanager_issuer_calls_pending{state="waiting"}', values: 500x800 }
      - { series: 'tokenmanager_interrupted_refreshes_total{outcome="lost"}', values: 0+1x800 }
      - { series: tokenmanager_jobs_at_risk, values: 3x800 }
      - { series: tokenmanager_bridge_up, values: 0x800 }
      - { series: tokenmanager_bridge_logins_in_clear, values: 1x800 }
      - { series: 'tokenmanager_jobs{state="held"}', values: 3x800 }
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 13h
        exp_samples: [{ value: 12 }]

  - name: a good day
    interval: 1m
    input_series:
      - { series: 'up{job="token-manager"}', values: 1x800 }
      - { series: tokenmanager_start_time_seconds, values: 7x800 }
      - { series: tokenmanager_renewal_sweep_age_seconds, values: 0.1x800 }
      - { series: tokenmanager_store_writable, values: 1x800 }
      - { series: 'tokenmanager_provider_failing{cause="outage"}', values: 0x800 }
      - { series: 'tokenmanager_provider_failing{cause="client_rejected"}', values: 0x800 }
      - { series: 'tokenmanager_issuer_calls_pending{state="waiting"}', values: 3x800 }
      - { series: 'tokenmanager_interrupted_refreshes_total{outcome="recovered"}', values: 0+1x800 }
      - { series: tokenmanager_jobs_at_risk, values: 0x800 }
      - { series: tokenmanager_bridge_up, values: 1x800 }
      - { series: tokenmanager_bridge_logins_in_clear, values: 0x800 }
      - { series: 'tokenmanager_jobs{state="queued"}', values: 100000x800 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 13h
        exp_samples: []
