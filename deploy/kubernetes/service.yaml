apiVersion: v1
kind: Service
metadata:
  name: wheatblend
spec:
  selector: {app.kubernetes.io/name: wheatblend}
  ports:
    - {name: http, port: 80, targetPort: http}
