create table words (word text primary key collate nocase) without rowid;
