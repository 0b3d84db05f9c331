apiVersion: apps/v1
kind: Deployment
metadata:
  name: wheatblend
spec:
  # KEDA sets the number of replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: wheatblend}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: wheatblend}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8001"
    spec:
      # The pause below, then the 20 s in which `serve` finishes its solves and commits.
      terminationGracePeriodSeconds: 35
      automountServiceAccountToken: false
      # They would add variables named WHEATBLEND_… for the Service.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: wheatblend}
      containers:
        - name: wheatblend
          image: wheatblend
          args: [serve, --workers, "2"]
          envFrom:
            - configMapRef: {name: wheatblend}
          env:
            - name: WHEATBLEND_KAFKA_USERNAME
              valueFrom:
                secretKeyRef: {name: wheatblend-secrets, key: kafka-username}
            - name: WHEATBLEND_KAFKA_PASSWORD
              valueFrom:
                secretKeyRef: {name: wheatblend-secrets, key: kafka-password}
            - name: WHEATBLEND_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: wheatblend-secrets, key: redis-password}
            - name: WHEATBLEND_HTTP_SECRET
              valueFrom:
                secretKeyRef: {name: wheatblend-secrets, key: http-secret}
          ports:
            - {name: http, containerPort: 8000}
            - {name: probes, containerPort: 8001}
          startupProbe:
            httpGet: {path: /healthz, port: probes}
            periodSeconds: 2
            failureThreshold: 90
          # Patient, since `serve` replaces a stuck worker by itself.
          livenessProbe:
            httpGet: {path: /healthz, port: probes}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          # Outlasts a rebalance, which all pods go through at once. It ignores Redis, since events need only Kafka.
          readinessProbe:
            httpGet: {path: /readyz/writes, port: probes}
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 6
          lifecycle:
            # Lets the Service stop sending requests before the port closes.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            # A core for each worker, and no limit: solves run by the clock, so throttling costs uplift.
            requests: {cpu: "2", memory: 3Gi}
            limits: {memory: 3Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
