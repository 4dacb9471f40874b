create schema billing;
create type billing.status as enum ('placed', 'cancelled');
create table billing.customers (id int primary key, name text not null);
create table billing.orders (
  id int primary key,
  customer_id int not null references billing.customers,
  status billing.status not null,
  total numeric(12, 2) not null
);
comment on column billing.orders.total is 'With tax';

insert into billing.customers values (1, 'North Bakery'), (2, '=South Mill');
insert into billing.orders values
  (10, 1, 'placed', 120.50), (11, 1, 'placed', 80), (12, 2, 'placed', 300), (13, 2, 'cancelled', 45);
