exports.open = async ({ imported }, { port }, mark) => {
  const mongoose = imported.default ?? imported;
  const url = `mongodb://127.0.0.1:${port}/shop?maxPoolSize=1`;
  const options = { autoIndex: false, autoCreate: false };
  const model = (name, fields) => mongoose.model(name, new mongoose.Schema(fields, options));
  const User = model('User', { _id: Number, name: String });
  const Order = model('Order', { user: { type: Number, ref: 'User' } });
  // Mongoose holds a query back until it has connected.
  await Promise.all([User.deleteMany().exec(), mongoose.connect(url), Order.deleteMany()]);
  await User.create([1, 2, 3].map((_id) => ({ _id, name: 's3cret' })));
  await Order.create({ user: 1 });

  return {
    calls: {
      find: () => User.find({ name: 's3cret' }).sort('_id').lean(),
      populate: async () => (await Order.findOne({ user: 1 }).populate('user')).user.name,
      save: async () => (await new Order({ user: 2 }).save()).user,
      cursor: (id) =>
        User.find()
          .limit(1)
          .cursor()
          .eachAsync(() => mark('row', id)),
      'a duplicate key': () => User.create({ _id: 1 }),
      'a full pool': () => Promise.all([User.exists({ _id: 1 }), User.exists({ _id: 2 })]),
    },
    close: () => mongoose.disconnect(),
  };
};
