# yaml-language-server: $schema=../../schemas/contract.schema.json
apiVersion: v3.0.2
kind: DataContract
id: orders
name: orders
version: 1.0.0
status: active
servers:
  - server: lake
    type: local
    path: out/orders
    format: parquet
schema:
  - name: orders
    properties:
      - name: id
        logicalType: integer
        required: true
        unique: true
      - name: country
        description: Two capital letters.
        logicalType: string
        required: true
      - name: amount
        logicalType: number
        physicalType: decimal(12, 2)
        required: true
customProperties:
  - property: transformationName
    value: clean-orders
  - property: transformationConfig
    value: { floor: 1 }
  - property: input
    value: { path: data/orders.csv }
