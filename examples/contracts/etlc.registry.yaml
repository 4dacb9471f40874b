# yaml-language-server: $schema=../../schemas/registry.schema.json
transformations:
  - name: clean-orders
    version: 1.10.0
    description: Drops tiny orders, and writes countries in capitals.
    author: Sales data team
    tags: [orders, cleaning]
    module: ./transformations.ts
    export: cleanOrders
    config:
      floor: 0.01
  - name: total-by
    version: 1.0.0
    description: Sums the orders by some of their columns.
    author: Sales data team
    tags: [orders, summary]
    module: ./transformations.ts
    export: totalBy
