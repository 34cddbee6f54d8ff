import { testApp } from 'simple/testing';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { planFieldMigration } from '../../../cli/generate/field/migration.ts';
import { starterCopy } from './support.ts';

let folder: ReturnType<typeof starterCopy>;
beforeEach(async () => {
  folder = starterCopy();
  await folder.addAccounts();
  (await planFieldMigration(folder.root, 'create_kennels', ['name:string', 'keeper:owner'])).apply();
});
afterEach(() => folder.remove());

test("an owned resource offers only the user's own rows of a table that a migration made", async () => {
  const { notes } = await folder.generate('stay kennel:references user:owner');
  expect(notes.at(-1)).toMatch(/only the kennels whose keeper_id is the signed-in user/);
  const { signUp } = await import(`${folder.root}/test/accounts.ts`);
  const app = await testApp(await folder.load());
  const [ada, bob] = [await signUp(app), await signUp(app)];
  await app.db.insertInto('kennels').values({ name: 'Hideout', keeper_id: ada.user.id }).execute();

  expect((await bob.get('/stays/new')).body).not.toContain('Hideout');
  await expect(bob.postJson('/stays', { kennel_id: 1 })).toRespondWith(422);
  await expect(ada.get('/stays/new')).toRespondWith({ status: 200, body: /Hideout/ });
  await expect(ada.postJson('/stays', { kennel_id: 1 })).toRespondWith(201);
});

test('a resource with no owner offers them all, and says so', async () => {
  const { notes } = await folder.generate('stay kennel:references');
  expect(notes.at(-1)).toMatch(/offers all kennels/);
  expect(folder.read('src/stays/queries.ts')).not.toContain('keeper_id');
});
