import { router } from 'simple';
import { LOOKUP_IDS, TOKEN } from './workload.ts';

const COLUMNS = ['id', 'item', 'paid', 'total', 'created_at'] as const;

export const orders = router()
  .get('/bench/sign-in', (c) => {
    c.session.set('token', TOKEN);
    return c.text('OK');
  })
  .get('/bench/orders', async (c) => {
    const user = await c.db
      .selectFrom('sign_ins')
      .innerJoin('users', 'users.id', 'sign_ins.user_id')
      .select(['users.id', 'users.name', 'users.email'])
      .where('sign_ins.token', '=', c.session.get('token') ?? '')
      .executeTakeFirst();
    if (!user) return c.status(401).text('Sign in.');
    const orders = await c.db
      .selectFrom('orders')
      .select(COLUMNS)
      .where('user_id', '=', user.id)
      .orderBy('id', 'desc')
      .limit(25)
      .execute();
    return c.render('orders/index', { pageTitle: 'Orders', user, orders });
  })
  .get('/bench/lookups', async (c) => {
    const lookUp = (id: number) =>
      c.db.selectFrom('orders').select(COLUMNS).where('id', '=', id).executeTakeFirst();
    return c.json(await Promise.all(LOOKUP_IDS.map(lookUp)));
  });
