enrichment:
  resolver:
    module: resolve-staff.js
processors:
  - tag-risk.js
bridges:
  - name: groups
    topics: [group.*]
    module: map-group-events.js
  - name: shop-db
    topics: [shop.public.*]
    builtIn: debezium
    tenant: shop
