apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: wheatblend
spec:
  scaleTargetRef: {name: wheatblend}
  # Never none: only a running worker turns a price into the replans that are measured here.
  minReplicaCount: 2
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # Lag falls to nothing between price moves, and each change of size costs a rebalance.
        scaleDown:
          stabilizationWindowSeconds: 1800
  triggers:
    - type: kafka
      metadata:
        bootstrapServersFromEnv: WHEATBLEND_KAFKA_BROKERS
        consumerGroup: wheatblend.workers
        topic: wheatblend.replans
        # Unanswered requests for each pod. A tick is one in each partition, for all of its growers.
        lagThreshold: "100"
        offsetResetPolicy: earliest
        tls: enable
        sasl: scram_sha512
      authenticationRef: {name: wheatblend}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: wheatblend
spec:
  secretTargetRef:
    - {parameter: username, name: wheatblend-secrets, key: kafka-username}
    - {parameter: password, name: wheatblend-secrets, key: kafka-password}
