import { Eta } from 'eta';
import { assetUrl } from './asset-url.ts';

export interface User {
  id: number;
  name: string;
  email: string;
}

export interface Order {
  id: number;
  item: string;
  paid: boolean;
  total: string;
  created_at: Date;
}

const eta = new Eta({ autoTrim: false });

// Only the text that a visitor could have written is escaped.
const page = eta.compile(`<h1>Orders of <%= it.user.name %></h1>
<p class="muted"><%= it.user.email %></p>
<table>
  <tr><th>Order</th><th>Item</th><th>State</th><th>Total</th><th>Placed</th></tr>
<% for (const order of it.orders) { %>  <tr><td><a href="#order-<%~ order.id %>"><%~ order.id %></a></td><td><%= order.item %></td><td><%~ order.paid ? 'Paid' : 'Open' %></td><td><%~ order.total %></td><td><%~ order.created_at.toISOString() %></td></tr>
<% } %></table>
`);

const layout = eta.compile(`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title><%= it.pageTitle %> · My app</title>
  <link rel="icon" href="<%~ it.assetUrl('icon.svg') %>">
  <link rel="stylesheet" href="<%~ it.assetUrl('app.css') %>">
  <script type="module" src="<%~ it.assetUrl('app.js') %>"></script>
</head>
<body>
  <header>
    <a class="brand" href="/">My app</a>
    <nav aria-label="Main">
      <a href="/">Notes</a>
    </nav>
  </header>
  <main>
    <%~ it.content %>
  </main>
</body>
</html>
`);

export function renderOrders(user: User, orders: readonly Order[]): string {
  return eta.render(layout, { pageTitle: 'Orders', assetUrl, content: eta.render(page, { user, orders }) });
}
